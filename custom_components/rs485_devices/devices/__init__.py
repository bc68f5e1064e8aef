"""The drivers: what each model's registers mean and how it is commanded."""
