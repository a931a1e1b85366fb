"""One question a module: each chooses a method, works lane by lane and returns a result."""
