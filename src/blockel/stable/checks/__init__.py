"""The assumptions that the data can check. docs/method.md gives each test and its size."""
