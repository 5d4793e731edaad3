"""What an antenna is bought against: demands on its beam, each over a region."""
