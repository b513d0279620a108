"""What happened: stops, trips, routes and the demand that they show."""
