"""The sampler's model: trees and products of contrasts, against a background."""
