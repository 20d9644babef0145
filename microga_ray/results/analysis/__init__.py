"""What a run says about its problem: the findings that the report states."""
