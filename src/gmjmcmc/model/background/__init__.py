"""The background: random effects whose covariance is a kinship, or shared labels."""
