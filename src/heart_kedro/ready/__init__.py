"""The ready murmur model, and how every shipped network is trained."""
