"""Which thread or MPI rank runs which chain. No other package knows about MPI."""
