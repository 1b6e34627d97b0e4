"""The default method's own code. No other method runs any of it."""
