"""Planning a link: a search over distance, power and the relay's place, on the parts of a study."""
