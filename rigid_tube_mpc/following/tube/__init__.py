"""The tube controller behind a lead: its models, what it learns from, and what it covers."""
