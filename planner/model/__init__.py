"""The problem, the plan and their rules, in plain Python that knows no kernel."""
