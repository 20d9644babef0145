"""Tables as people keep them: CSV and its kin, and Excel workbooks."""
