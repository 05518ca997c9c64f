"""What a run would lack, found before it is made. Nothing here is journalled or published."""
