<?xml version="1.0"?>
<!-- An arm unlike the shipped ones: primitive shapes, a continuous joint, a slide, a skewed mount. -->
<robot name="crane">
  <link name="floor"/>
  <link name="foot">
    <visual><origin xyz="0 0 0.05"/><geometry><box size="0.2 0.14 0.1"/></geometry></visual>
  </link>
  <link name="mast">
    <visual><origin xyz="0 0 0.15"/><geometry><cylinder radius="0.04" length="0.3"/></geometry></visual>
  </link>
  <link name="boom">
    <visual><origin xyz="0.2 0 0"/><geometry><box size="0.44 0.05 0.07"/></geometry></visual>
  </link>
  <link name="jib">
    <visual><origin xyz="0.12 0 0"/><geometry><box size="0.28 0.06 0.05"/></geometry></visual>
  </link>
  <link name="ram">
    <visual><origin xyz="-0.04 0 0"/><geometry><box size="0.2 0.03 0.03"/></geometry></visual>
    <visual><origin xyz="0.08 0 0"/><geometry><sphere radius="0.045"/></geometry></visual>
  </link>
  <joint name="bolts" type="fixed">
    <parent link="floor"/><child link="foot"/><origin xyz="0.1 -0.05 0" rpy="0 0 0.4"/>
  </joint>
  <joint name="slew" type="continuous">
    <parent link="foot"/><child link="mast"/><origin xyz="0 0 0.1"/><axis xyz="0 0 1"/>
  </joint>
  <joint name="luff" type="revolute">
    <parent link="mast"/><child link="boom"/><origin xyz="0 0.06 0.3" rpy="0.1 0 0"/>
    <axis xyz="0 -1 0"/><limit lower="-0.3" upper="1.3" effort="1" velocity="1"/>
  </joint>
  <joint name="fold" type="revolute">
    <parent link="boom"/><child link="jib"/><origin xyz="0.4 0 0"/>
    <axis xyz="0 0.8 0.6"/><limit lower="-1.5" upper="1.5" effort="1" velocity="1"/>
  </joint>
  <joint name="reach" type="prismatic">
    <parent link="jib"/><child link="ram"/><origin xyz="0.25 0 0.04"/>
    <axis xyz="1 0 0"/><limit lower="0" upper="0.1" effort="1" velocity="1"/>
  </joint>
</robot>
