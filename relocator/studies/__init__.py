"""Questions that use all the layers below: each gives a result for a report."""
