"""The formula language of `derived`, `value`, `require` and `when`."""
