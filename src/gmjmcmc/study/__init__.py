"""The simulation study and the paper's real data: scenarios, metrics and published figures."""
