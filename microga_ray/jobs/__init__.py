"""Running as a Ray job, from a machine outside the cluster."""
