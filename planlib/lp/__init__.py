"""Models as matrices: solver back ends, pricing, and the one place that certifies a bound."""
