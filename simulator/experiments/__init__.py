"""Many runs of one study: sweeps, tank sizing and the paper's results."""
