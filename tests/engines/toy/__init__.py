"""An analytic engine, which proves that the shared code needs nothing but `engines.base`."""
