"""The method: equations as plain array functions, and the objects that compose them. No user's file is opened here."""
