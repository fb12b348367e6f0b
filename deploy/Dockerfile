# The context is the folder that deploy/build-image stages: the binaries and the libraries they load.
FROM scratch
COPY root/ /
COPY --chown=65532:65532 state/ /var/lib/zkv/
USER 65532:65532
EXPOSE 7400/udp 7401/tcp 8080/tcp
ENTRYPOINT ["/usr/local/bin/zkv"]
