"""The external memory: the best designs so far, with the adaptive grid."""
