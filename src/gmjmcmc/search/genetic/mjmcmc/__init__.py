"""Mode jumping MCMC over one population (Hubin and Storvik 2018)."""
