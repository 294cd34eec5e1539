"""The flexible model on surveys that are drawn from real populations, whose truth is known."""
