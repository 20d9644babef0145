"""Where a run takes place: in this process, in local processes, or on Ray."""
