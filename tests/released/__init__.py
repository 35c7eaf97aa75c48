"""What release 0.1 promised. Its files here are as that release wrote them: never update them."""
