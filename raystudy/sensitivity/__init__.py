"""How the optimum depends on the loads: derivatives, Sobol indices and regret."""
