"""The shape of a trait: the increasing curve that turns it into a normal latent value."""
