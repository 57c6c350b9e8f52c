"""The compiled core of fastjrra: arrays in, arrays out. Not a public interface."""
