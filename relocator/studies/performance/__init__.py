"""The response times that a service really achieved."""
