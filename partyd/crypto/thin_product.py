"""Another name for `ring_product`."""

from partyd.crypto.ring_product import ring_product

thin_product = ring_product
