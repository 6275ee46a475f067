int bucket(int hash) {
  return hash % 8;
}

int bucket_of_byte(int hash) {
  return hash >= 0 && hash < 256 ? hash % 8 : 0;
}
