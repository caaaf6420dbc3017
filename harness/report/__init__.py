"""The page that one hands to a class or a reviewer."""
