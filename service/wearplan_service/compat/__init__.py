"""What is kept only so that the events and the services of version 0.1 go on working."""
