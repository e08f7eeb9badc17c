<?xml version="1.0" encoding="UTF-8"?>
<!--
Fast DDS gives each sender 512 kB of shared memory, and overwrites what a slow reader has not yet
taken. A node that sends a whole rig's frames needs room for a set of them. The built-in transport
takes twice the socket's buffer; the other serves when discovery is confined to this machine.
-->
<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <transport_descriptors>
    <transport_descriptor>
      <transport_id>roomy</transport_id>
      <type>SHM</type>
      <segment_size>8388608</segment_size>
    </transport_descriptor>
  </transport_descriptors>
  <participant profile_name="many_frames" is_default_profile="true">
    <rtps>
      <sendSocketBufferSize>4194304</sendSocketBufferSize>
      <userTransports>
        <transport_id>roomy</transport_id>
      </userTransports>
    </rtps>
  </participant>
</profiles>
