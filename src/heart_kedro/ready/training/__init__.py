"""How the murmur model is made: CirCor, synthetic sound, simulated devices and the fit."""
