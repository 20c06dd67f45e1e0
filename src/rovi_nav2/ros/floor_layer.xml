<library path="floor_layer">
  <class type="rovi_nav2::FloorLayer" base_class_type="nav2_costmap_2d::Layer">
    <description>Obstacles, drops and voids from rovi's floor node.</description>
  </class>
</library>
