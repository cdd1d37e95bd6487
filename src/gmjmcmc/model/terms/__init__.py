"""The sampler's model: trees and additive terms, on a scale and against a background."""
