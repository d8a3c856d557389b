"""What people and other systems have told the service, other than events."""
