"""What a run found: tables, indicators, choosing a design, plots and the report."""
