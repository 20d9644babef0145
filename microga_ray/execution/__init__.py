"""Running an objective safely: in this process, or in workers that may hang or crash."""
