"""The classes that plugins build on, number types, models, results and errors."""
