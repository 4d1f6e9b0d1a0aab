"""The nodes of the seven stages. Each computes only what the store does not hold yet."""
