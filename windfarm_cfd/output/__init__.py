"""Everything that a run writes: fields, tables, plots and results."""
