"""A party of a gridid3 grid. The only public Python interface is `partyd.client`."""
