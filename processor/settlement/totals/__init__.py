"""What settled MPANs add up to: by BM Unit and class, for storage, by DUoS tariff, and over the whole day."""
