"""One chain of GMJMCMC, from the data to the chain's summary."""
