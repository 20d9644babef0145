"""A run on Ray: on a cluster that exists, or on a private one."""
