"""How the shipped networks are made.

Both share ``crops``, ``unet`` and ``loop``. ``segmenter_network`` and ``murmur_network`` hold what
differs: each one's shape, mix of crops and loss. The other modules score and calibrate them.
"""
